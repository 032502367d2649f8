SwaggerUIBundle({ url: "/openapi.json", dom_id: "#docs", validatorUrl: null, docExpansion: "list", defaultModelsExpandDepth: 0 });

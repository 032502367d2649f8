// The server is wherever this page is, so that trying a route works behind a path prefix.
fetch("openapi.json").then((reply) => reply.json()).then((spec) => {
  spec.servers = [{ url: new URL(".", location).href.replace(/\/$/, "") }];
  SwaggerUIBundle({ spec, dom_id: "#docs", validatorUrl: null, docExpansion: "list", defaultModelsExpandDepth: 0 });
});

"""What counts as breaking a program that was written against an OpenAPI document."""

NARROWING = {
    "maximum": -1,
    "maxLength": -1,
    "maxItems": -1,
    "exclusiveMaximum": -1,
    "minimum": 1,
    "minLength": 1,
    "minItems": 1,
    "exclusiveMinimum": 1,
}


def alternatives(schema, document):
    if "$ref" in schema:
        return alternatives(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    return [one for part in schema["anyOf"] for one in alternatives(part, document)] if "anyOf" in schema else [schema]


def schema_breaks(old, new, documents, is_input):
    """Input may only widen; output may only gain fields. A list of results may gain the result of a new analysis."""
    olds, news = (alternatives(schema, document) for schema, document in zip((old, new), documents, strict=True))
    if not is_input and len(olds) > 2:
        news = [one for one in news if one.get("title") in (None, *documents[0]["components"]["schemas"])]
    pairs = (
        [[(one, other) for other in news] for one in olds]
        if is_input
        else [[(other, one) for other in olds] for one in news]
    )
    for candidates in pairs:
        yield from min((list(plain_breaks(*pair, documents, is_input)) for pair in candidates), key=len)


def plain_breaks(old, new, documents, is_input):
    if old.get("type") != new.get("type"):
        yield from ["the type changed"] * 100
    if is_input:
        yield from (f"{name} is now required" for name in set(new.get("required", [])) - set(old.get("required", [])))
        yield from (
            f"{value} is no longer accepted" for value in old.get("enum", []) if value not in new.get("enum", [value])
        )
        yield from (
            f"{bound} narrowed"
            for bound, sign in NARROWING.items()
            if bound in new and (bound not in old or sign * new[bound] > sign * old[bound])
        )
    else:
        yield from (
            f"{name} may now be missing" for name in set(old.get("required", [])) - set(new.get("required", []))
        )
    for name, part in old.get("properties", {}).items():
        found = (
            schema_breaks(part, new["properties"][name], documents, is_input)
            if name in new.get("properties", {})
            else ["is gone"]
        )
        yield from (f"{name}: {problem}" for problem in found)
    if "items" in old:
        yield from schema_breaks(old["items"], new.get("items", {}), documents, is_input)


def schemas(operation):
    parameters = operation.get("parameters", [])
    yield (
        "parameters",
        True,
        {
            "properties": {p["name"]: p["schema"] for p in parameters},
            "required": [p["name"] for p in parameters if p.get("required")],
        },
    )
    for kind, content in operation.get("requestBody", {}).get("content", {}).items():
        yield f"body {kind}", True, content["schema"]
    for status, reply in operation["responses"].items():
        if status.startswith("2"):
            yield f"reply {status}", False, reply.get("content", {}).get("application/json", {}).get("schema", {})


def breaks(old, new):
    """Generated clients also depend on the names of the schemas."""
    yield from (f"{name} is gone" for name in old["components"]["schemas"].keys() - new["components"]["schemas"].keys())
    for path, methods in old["paths"].items():
        for method, operation in methods.items():
            now = {
                name: schema for name, _, schema in schemas(new["paths"].get(path, {}).get(method, {"responses": {}}))
            }
            for name, is_input, schema in schemas(operation):
                found = schema_breaks(schema, now[name], (old, new), is_input) if name in now else ["is gone"]
                yield from {f"{method} {path}, {name}: {problem}" for problem in found}

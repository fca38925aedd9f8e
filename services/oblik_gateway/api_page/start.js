// With a validator, Swagger UI would send the document's address to swagger.io.
SwaggerUIBundle({ url: "/v1/openapi.json", dom_id: "#api", deepLinking: true, validatorUrl: null });

"""What all routes share: keys, errors, logs, metrics and the OpenAPI document."""

"""The page, the status document, the metrics and the health check, over HTTP."""

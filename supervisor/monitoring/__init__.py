"""The OPC UA server, the page and the metrics. All read one snapshot."""

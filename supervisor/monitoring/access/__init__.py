"""Who may change the line over OPC UA: operators and certificates, kept in the state directory."""

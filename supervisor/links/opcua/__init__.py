"""OPC UA. Only `station` may be imported without paying for the import of asyncua."""

"""Modbus and OPC UA: read tags, write tags, reconnect."""

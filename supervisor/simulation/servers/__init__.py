"""Serves simulated PLCs on loopback, over Modbus and OPC UA."""

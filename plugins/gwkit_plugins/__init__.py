"""The discrepancies and backends that ship with gwkit."""

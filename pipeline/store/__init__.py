"""Tables, queries and the embedded server: the only SQL. Callers own the transaction."""

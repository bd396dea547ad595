"""Files in, tables out: the only place that knows a file format."""

"""One module per file format, each with `recognises` and `read`. `ingest.reader.FORMATS` lists them."""

"""OPT: which routes to convert, with which buses, stations, transformers and links."""

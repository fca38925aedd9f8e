"""The inside of `oblik.formats.reader`."""

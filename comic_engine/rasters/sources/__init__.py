"""Finding and opening an image: files, products, and what their metadata says."""

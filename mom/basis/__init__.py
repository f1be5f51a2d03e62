"""Reference cells, their maps into space, and div-conforming spaces."""

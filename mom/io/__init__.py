"""Text, tables, quantities and files as people write and save them."""

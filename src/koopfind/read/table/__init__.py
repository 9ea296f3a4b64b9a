"""Tables: work out what each column is, and make a Record of them."""

"""Each part measures one kind of work, and gives its rows of the table."""

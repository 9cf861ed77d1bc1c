"""Reading matrices as people and programs write them. Nothing in a file is ever run."""

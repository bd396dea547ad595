"""What `infer` hands over: the result, its folder of files, and the page to read."""

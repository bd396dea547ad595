"""The code behind the rules of the workflow. All of it is private."""

"""Every use of another library's private names, and every patch to one: a module per library."""

"""Programs for developers. They are not installed with Oblik."""

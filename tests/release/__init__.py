"""The guard of the first release. These files are never edited: see README.md."""

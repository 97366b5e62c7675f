"""The release number."""

__version__ = "0.1.0"
"""The release of bnp that is installed, as major.minor.patch."""

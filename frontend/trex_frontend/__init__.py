"""The dashboard's static files. This package exists so that they ship in the wheel."""

"""One module for each format of scan, with `detect(files) -> bool` and `read(files) -> RawScan`.

Other packages add theirs through the entry points `trex.formats`. `generic` takes what no other claims.
"""

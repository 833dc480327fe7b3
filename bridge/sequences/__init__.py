"""FSEQ files, which xLights writes and Falcon Player reads: their format, and the folder that holds them."""

"""FSEQ files, which xLights writes and Falcon Player reads: keeping, playing and recording them."""

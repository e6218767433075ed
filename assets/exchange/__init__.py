"""Other programs' files: MARK's capture histories, and the data of catcheffortwb."""

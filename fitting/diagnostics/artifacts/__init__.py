"""Find motion that the recording adds to all animals: repeated frames, a shaking camera or a current."""

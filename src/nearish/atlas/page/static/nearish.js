// Written by nearish.

"""The law as pure functions. Each cites its item of the Procedure in brackets, or says that it is a Choice."""

version: v2
lint:
  use: [STANDARD, COMMENT_ENUM, COMMENT_MESSAGE, COMMENT_RPC, COMMENT_SERVICE, COMMENT_FIELD]
breaking:
  use: [FILE]
  except: [FILE_SAME_GO_PACKAGE] # released.binpb has none yet; drop this at the next release

"""Ready-to-send files that change what is in force. The command and the portal both use them."""

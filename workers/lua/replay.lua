return replay(unpack(ARGV))

return {counted(ARGV[1], 'bytes'), counted(ARGV[1], 'open')}

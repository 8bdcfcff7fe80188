namespace FlowGuard.Flows.Reading;

/// <summary>Cuts a file into blocks of whole records, which can then be parsed apart from each other.</summary>
internal sealed class BlockReader : IDisposable
{
    /// <summary>The longest line or JSON record. Suricata's statistics, the longest in real logs, stay under 1 MB.</summary>
    public const int LongestRecord = 4 << 20;

    // Large enough that handing a block to another thread costs little, and small enough to stay in its cache.
    private const int BlockSize = 256 << 10;

    // Cloud flow logs come as thousands of files of a few lines.
    private const int SmallFile = 8 << 10;

    private readonly List<long> _longLines = [];
    private readonly InputStream? _input;
    private readonly Utf8Stream _text;
    private readonly ReadContext _context;
    private byte[] _rest = new byte[SmallFile];
    private int _restLength;
    private long _line = 1;
    private bool _ended;

    public BlockReader(Stream input, ReadContext context)
    {
        (_input, _text, _context) = (input as InputStream, new Utf8Stream(input), context);
        _restLength = Fill(_rest, 0);
        if (_ended)
            return;
        Array.Resize(ref _rest, BlockSize);
        _restLength = Fill(_rest, _restLength);
    }

    public static string TooLong => $"a record is longer than the limit of {LongestRecord >> 20} MB";

    /// <summary>The text not yet handed out; at first, the start of the file.</summary>
    public ReadOnlySpan<byte> Ahead => _rest.AsSpan(0, _restLength);

    /// <summary>Passes over the first bytes of <see cref="Ahead"/>.</summary>
    public void Discard(int length)
    {
        _line += Ahead[..length].Count((byte)'\n');
        Keep(Ahead[length..]);
    }

    /// <summary>Fills a block; false at the end. <paramref name="wholeRecords"/> says how much of a text they take up.</summary>
    public bool Read(TextBlock block, Func<ReadOnlySpan<byte>, int> wholeRecords)
    {
        if (_ended && _restLength == 0)
            return false;
        byte[] buffer = block.Buffer.Length >= _rest.Length ? block.Buffer : new byte[_rest.Length];
        Ahead.CopyTo(buffer);
        int filled = Fill(buffer, _restLength), length;
        while ((length = IsComplete ? filled : wholeRecords(buffer.AsSpan(0, filled))) == 0 && !_ended)
        {
            if (buffer.Length < LongestRecord)
                Array.Resize(ref buffer, buffer.Length * 2);
            else if (_context.SkipsLongLines && !buffer.AsSpan().Contains((byte)'\n'))
                filled = SkipLine(buffer);
            else
                throw _context.Failure($"line {_line}", TooLong);
            filled = Fill(buffer, filled);
        }

        (block.Buffer, block.Length, block.FirstLine) = (buffer, length, _line);
        _line += block.Text.Count((byte)'\n');
        Keep(_ended ? [] : buffer.AsSpan(length, filled - length));
        return length > 0;
    }

    /// <summary>Reports the skipped lines. Until reading is over, another thread may be using the context.</summary>
    public void ReportLongLines() => _longLines.ForEach(line => _context.Skip($"line {line}", TooLong));

    public void Dispose() => _text.Dispose();

    // The last record of a file needs no line end, but one that was interrupted may lack half of a number.
    private bool IsComplete => _ended && !_context.Cancellation.IsCancellationRequested && _input?.Damage is null;

    // Returns how much of what follows the line is at the start of the buffer.
    private int SkipLine(byte[] buffer)
    {
        _longLines.Add(_line++);
        while (!_ended)
        {
            Span<byte> read = buffer.AsSpan(0, Fill(buffer, 0));
            if (read.IndexOf((byte)'\n') is >= 0 and var end)
            {
                read[(end + 1)..].CopyTo(buffer);
                return read.Length - end - 1;
            }
        }

        return 0;
    }

    private void Keep(ReadOnlySpan<byte> rest)
    {
        if (rest.Length > _rest.Length)
            _rest = new byte[LongestRecord];
        rest.CopyTo(_rest);
        _restLength = rest.Length;
    }

    private int Fill(byte[] buffer, int filled)
    {
        if (!_ended)
            filled += _text.ReadAtLeast(buffer.AsSpan(filled), buffer.Length - filled, throwOnEndOfStream: false);
        _ended |= filled < buffer.Length;
        return filled;
    }
}

namespace FlowGuard.Flows.Reading;

/// <summary>A table's rows, compressed or not, after the header that their file lacks.</summary>
internal sealed class HeadedStream(byte[] header, Stream rows, string name) : ForwardStream
{
    private readonly InputStream _rows = InputStream.Open(rows);

    protected override int Fill(Span<byte> buffer)
    {
        if (Position >= header.Length)
        {
            int read = _rows.Read(buffer);
            return read == 0 && _rows.Damage is { } damage ? throw new IOException($"{name}: {damage}") : read;
        }

        int count = Math.Min(buffer.Length, header.Length - (int)Position);
        header.AsSpan((int)Position, count).CopyTo(buffer);
        return count;
    }

    protected override void Dispose(bool disposing)
    {
        _rows.Dispose();
        rows.Dispose();
        base.Dispose(disposing);
    }
}

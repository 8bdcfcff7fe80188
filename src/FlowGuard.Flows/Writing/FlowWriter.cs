namespace FlowGuard.Flows.Writing;

/// <summary>Writes a file of flows in FlowGuard's own format. Disposing it flushes the stream, and leaves it open.</summary>
internal sealed class FlowWriter : IDisposable
{
    private readonly byte[] _buffer = new byte[1 << 16];
    private readonly Stream _output;
    private readonly bool _json, _withNames;
    private int _length;

    private FlowWriter(Stream output, bool json, bool withNames = false) =>
        (_output, _json, _withNames) = (output, json, withNames);

    public static FlowWriter JsonLines(Stream output, bool withNames = false) => new(output, json: true, withNames);

    public static FlowWriter Csv(Stream output)
    {
        output.Write([.. FlowLine.CsvHeader, (byte)'\n']);
        return new FlowWriter(output, json: false);
    }

    public void Write(in Flow flow)
    {
        if (flow.IsName && !_withNames)
            return;
        if (_length + FlowLine.MaxLength >= _buffer.Length)
            Drain();
        Span<byte> free = _buffer.AsSpan(_length);
        _length += _json ? FlowLine.WriteJson(flow, free) : FlowLine.WriteCsv(flow, free);
        _buffer[_length++] = (byte)'\n';
    }

    public void Write(ReadOnlySpan<Flow> flows)
    {
        foreach (ref readonly Flow flow in flows)
            Write(flow);
    }

    public void Dispose()
    {
        Drain();
        _output.Flush();
    }

    private void Drain()
    {
        _output.Write(_buffer, 0, _length);
        _length = 0;
    }
}

namespace FlowGuard.Flows.Reading;

/// <summary>A stretch of a file that holds whole records.</summary>
internal sealed class TextBlock
{
    public byte[] Buffer { get; set; } = [];

    public int Length { get; set; }

    /// <summary>The number, from 1, of the line on which the block starts.</summary>
    public long FirstLine { get; set; } = 1;

    public ReadOnlySpan<byte> Text => Buffer.AsSpan(0, Length);

    /// <summary>Makes the block empty, with room for a text of a length, and returns the room.</summary>
    public Span<byte> Reserve(int length)
    {
        if (Buffer.Length < length)
            Buffer = new byte[2 * length];
        Length = 0;
        return Buffer;
    }

    /// <summary>Makes the block a copy of a text.</summary>
    public void Fill(ReadOnlySpan<byte> text)
    {
        text.CopyTo(Reserve(text.Length));
        Length = text.Length;
    }

    /// <summary>Names the line that holds an offset, for a message.</summary>
    public string Place(int offset) => $"line {FirstLine + Text[..offset].Count((byte)'\n')}";

    /// <summary>The offset of the line feed that ends a line, or the block's length.</summary>
    public int LineEnd(int offset) => Text[offset..].IndexOf((byte)'\n') is >= 0 and var length ? offset + length : Length;
}

namespace FlowGuard.Flows.Reading;

/// <summary>A family of files that hold flows.</summary>
internal interface IFlowFormat
{
    /// <summary>Whether a file that starts with these decompressed bytes is of this format.</summary>
    bool Recognises(ReadOnlySpan<byte> head);

    /// <summary>Reads a decompressed stream from its first byte. The stream may not be seekable.</summary>
    /// <exception cref="InputException">The file cannot be read as a whole.</exception>
    void Read(Stream input, ReadContext context);
}

using System.Buffers.Binary;
using System.IO.Hashing;
using FlowGuard.Flows;

namespace FlowGuard.Detection.State;

/// <summary>The envelope of models and checkpoints: a mark, a format version, the length, the content and its checksum.</summary>
internal static class StateFile
{
    /// <summary>Raised with every change to what a released version saves, along with a migration.</summary>
    public const int Version = 4;

    private const int HeaderLength = 16;

    private static ReadOnlySpan<byte> Mark => "FLOWGARD"u8;

    public static void Write(Stream output, Action<BinaryWriter> writeContent)
    {
        // A large state is written straight into the caller's memory, where there is such, to spare a copy.
        MemoryStream file = output is MemoryStream own && own.Position == own.Length ? own : new();
        var writer = new BinaryWriter(file);
        writer.Write(Mark);
        writer.Write(Version);
        writer.Write(0);
        int start = (int)file.Position;
        writeContent(writer);
        file.Position = start - sizeof(int);
        writer.Write((int)file.Length - start);
        var checksum = new XxHash3();
        checksum.Append(file);

        // Copying from a RecyclableMemoryStream leaves its position where it was.
        file.Position = file.Length;
        writer.Write(checksum.GetCurrentHashAsUInt64());
        if (file != output)
            file.WriteTo(output);
        output.Flush();
    }

    public static bool IsNewer(ReadOnlySpan<byte> file) =>
        file.Length >= HeaderLength && file.StartsWith(Mark)
            && BinaryPrimitives.ReadInt32LittleEndian(file[Mark.Length..]) > Version;

    public static T Read<T>(Stream input, string name, Func<StateReader, T> readContent)
    {
        Span<byte> header = stackalloc byte[HeaderLength];
        int read = input.ReadAtLeast(header, HeaderLength, throwOnEndOfStream: false);
        if (read == 0)
            throw new InputException($"{name}: the file is empty; 'flowguard train' makes a model");
        if (!header.StartsWith(Mark))
            throw new InputException($"{name}: not a FlowGuard model; 'flowguard train' makes one");
        int version = BinaryPrimitives.ReadInt32LittleEndian(header[8..]);
        int length = BinaryPrimitives.ReadInt32LittleEndian(header[12..]);
        if (version > Version)
            throw new InputException(
                $"{name}: saved by a newer FlowGuard (format {version}; this one reads up to {Version}); upgrade FlowGuard");

        // The length is not trusted until that many bytes have arrived.
        using var content = new MemoryStream();
        input.CopyTo(content);
        if (read < HeaderLength || version < 1 || length < 0 || content.Length < (long)length + sizeof(ulong))
            throw Damaged(name, "it is cut short");
        byte[] bytes = content.GetBuffer();
        if (XxHash3.HashToUInt64(bytes.AsSpan(0, length)) != BinaryPrimitives.ReadUInt64LittleEndian(bytes.AsSpan(length)))
            throw Damaged(name, "its checksum is wrong");
        try
        {
            return readContent(new StateReader(new MemoryStream(bytes, 0, length), version));
        }
        catch (Exception e)
            when (e is IOException or InvalidDataException or ArgumentException or FormatException or OverflowException)
        {
            throw Damaged(name, "its content is inconsistent", e);
        }
    }

    private static InputException Damaged(string name, string cause, Exception? inner = null) =>
        new($"{name}: the model is damaged ({cause}); restore it or train again", inner);
}

using System.IO.Compression;
using FlowGuard.Flows;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Lists;

/// <summary>The content of a list's file, which may be compressed with gzip, zstd or zip.</summary>
internal static class ListText
{
    private const int MostMegabytes = 512, HeadSize = 4096;

    /// <summary>The file as UTF-8 with line feeds.</summary>
    /// <exception cref="InputException">It cannot be read, or is no list.</exception>
    public static ArraySegment<byte> Read(string path)
    {
        ArraySegment<byte> text = Unpack(path, unpacked => new Utf8Stream(unpacked));
        if (text.Count > 0 && !Utf8Stream.IsText(text.AsSpan(0, Math.Min(text.Count, HeadSize))))
            throw new InputException($"{path}: it is not text");
        return text.AsSpan().TrimStart(" \t\r\n"u8) is [(byte)'<', ..]
            ? throw new InputException($"{path}: it is HTML or XML, as the error page of a failed download is")
            : text;
    }

    /// <summary>The file's bytes.</summary>
    /// <exception cref="InputException">It cannot be read.</exception>
    public static ArraySegment<byte> ReadBytes(string path) => Unpack(path, unpacked => unpacked);

    private static ArraySegment<byte> Unpack(string path, Func<Stream, Stream> decode)
    {
        try
        {
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
            using var input = InputStream.Open(file);
            if (!input.Head.StartsWith("PK\x03\x04"u8))
            {
                ArraySegment<byte> content = Whole(decode(input), path);
                return input.Damage is { } damage ? throw new InputException($"{path}: {damage}") : content;
            }

            ArraySegment<byte> packed = Whole(input, path);
            using var zip = new ZipArchive(new MemoryStream(packed.Array!, 0, packed.Count));
            return zip.Entries.Where(entry => entry.Name != "").ToList() is [var only]
                ? Whole(decode(only.Open()), path)
                : throw new InputException($"{path}: a zip archive must hold exactly one file");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or InvalidDataException or ArgumentException)
        {
            string cause = e is FileNotFoundException or DirectoryNotFoundException ? "no such file"
                : Directory.Exists(path) ? "it is a folder; name each file"
                : e.Message;
            throw new InputException($"{path}: {cause}", e);
        }
    }

    private static ArraySegment<byte> Whole(Stream stream, string path)
    {
        var whole = new MemoryStream();
        byte[] buffer = new byte[1 << 16];
        while (stream.Read(buffer) is > 0 and var count)
        {
            if (whole.Length + count > MostMegabytes << 20)
                throw new InputException($"{path}: it is larger than {MostMegabytes} MB when unpacked");
            whole.Write(buffer, 0, count);
        }

        return new(whole.GetBuffer(), 0, (int)whole.Length);
    }
}

using FlowGuard.Detection.State;
using FlowGuard.Flows.Logs.Parsing;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Text;

namespace FlowGuard.Feeds.Folder;

/// <summary>
/// The headers of the tables that were read last. A table that is truncated under its writer goes on without one, and so do the
/// copies that rotation then makes of it.
/// </summary>
internal sealed class TableHeaders
{
    private const int Limit = 64, Longest = 8 << 10;

    // The latest comes last.
    private List<(string Path, string Log, byte[] Header)> _known = [];

    /// <summary>The lines above a table's first row; none where the text begins with a row, or is no table.</summary>
    public static byte[] Of(ReadOnlySpan<byte> text)
    {
        text = text[..Math.Min(text.Length, Longest)];
        if (!Utf8Stream.IsText(text) || JsonFraming.StartsAsJson(text))
            return [];
        text = text[..Lines.WholeLength(text)];
        bool hasNames = false;
        foreach (Range range in text.Split((byte)'\n'))
        {
            ReadOnlySpan<byte> line = text[range];
            bool isRow = !line.StartsWith((byte)'#') && Names.HasLongNumber(line);
            if (isRow && hasNames)
                return text[..range.Start].ToArray();
            hasNames |= !isRow && !line.TrimEnd((byte)'\r').IsEmpty;
        }

        return hasNames ? text.ToArray() : [];
    }

    /// <summary>Notes how a file that gave records begins.</summary>
    public void Note(string path, ReadOnlySpan<byte> head)
    {
        if (Of(head) is not { Length: > 0 } header)
            return;
        string log = LogName.Of(path);
        _known.RemoveAll(known => known.Path == path);
        _known.Add((path, log, header));

        // Thousands of files of one log must not push out the only header of another.
        if (_known.Count > Limit)
            _known.RemoveAt(_known.FindIndex(known => known.Log == log) is var oldest && oldest < Limit ? oldest : 0);
    }

    /// <summary>The header of the same log's file whose path is most like this one; none where there is no such file.</summary>
    public byte[] For(string path)
    {
        string log = LogName.Of(path), name = Path.GetFileName(path);
        return _known.Where(known => known.Log == log)
            .OrderBy(known => Path.GetDirectoryName(known.Path) == Path.GetDirectoryName(path))
            .ThenBy(known => Path.GetFileName(known.Path).AsSpan().CommonPrefixLength(name))
            .LastOrDefault().Header ?? [];
    }

    public void Save(BinaryWriter writer) => writer.WriteList(_known, known =>
    {
        writer.Write(known.Path);
        writer.Write(known.Header.Length);
        writer.Write(known.Header);
    });

    public void Load(BinaryReader reader) => _known = reader.ReadList(() =>
    {
        string path = reader.ReadString();
        return (path, LogName.Of(path), reader.ReadBytes(reader.ReadInt32()));
    });
}

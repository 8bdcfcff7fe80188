using System.Text.RegularExpressions;

namespace FlowGuard.Feeds.Folder;

internal static partial class LogName
{
    [GeneratedRegex(@"\P{L}*\d|\.(gz|zst)$")]
    private static partial Regex Rotation { get; }

    /// <summary>A file's name without the numbers and endings that rotation adds: conn.log for conn.log.2.gz.</summary>
    public static string Of(string path) => Rotation.Replace(Path.GetFileName(path), "");
}

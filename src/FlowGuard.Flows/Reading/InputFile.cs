using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Reading;

/// <summary>One thing to read: a file, or standard input.</summary>
/// <param name="Path">The path, or - for standard input.</param>
/// <param name="Folder">The folder that the user named, if the file was found in one.</param>
internal sealed record InputFile(string Path, string? Folder = null)
{
    private const string StandardInput = "-";

    /// <summary>What messages call it.</summary>
    public string Name => Path == StandardInput ? "standard input" : Names.Printable(Path);

    /// <summary>The size in bytes; 0 for a pipe.</summary>
    public long Size => Path != StandardInput && new FileInfo(Path) is { Exists: true } file ? file.Length : 0;

    /// <summary>The files that the arguments name, each once. Folders are searched to any depth, without hidden files.</summary>
    public static List<InputFile> Expand(IEnumerable<string> inputs)
    {
        List<InputFile> files = [];
        HashSet<string> seen = [];
        foreach (string input in inputs)
        {
            if (input == StandardInput || File.Exists(input))
                Add(new InputFile(input));
            else
                FilesIn(input).ForEach(path => Add(new InputFile(path, input)));
        }

        return files;

        void Add(InputFile file)
        {
            if (seen.Add(System.IO.Path.GetFullPath(file.Path)))
                files.Add(file);
        }
    }

    public Stream Open()
    {
        try
        {
            return Path == StandardInput
                ? Console.OpenStandardInput()
                : new FileStream(
                    Path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, 0, FileOptions.SequentialScan);
        }
        catch (Exception e) when (e is FileNotFoundException or DirectoryNotFoundException or ArgumentException)
        {
            throw new InputException($"{Name}: no such file", e);
        }
        catch (UnauthorizedAccessException e)
        {
            throw new InputException($"{Name}: {(Directory.Exists(Path) ? "it is a folder" : "permission denied")}", e);
        }
    }

    private static List<string> FilesIn(string folder)
    {
        if (!Directory.Exists(folder))
            throw new InputException($"{Names.Printable(folder)}: no such file or folder");
        List<string> paths = FolderWalk.Files(folder, _ => false, (_, cause) => throw new InputException(Names.Printable(cause)))
            .ConvertAll(file => file.Path);
        paths.Sort(StringComparer.Ordinal);
        return paths.Count > 0 ? paths : throw new InputException($"{Names.Printable(folder)}: the folder is empty");
    }
}

using System.IO.Hashing;
using FlowGuard.Detection;
using FlowGuard.Flows;

namespace FlowGuard.Checkpoints;

/// <summary>The model that each new stream starts from, read and checked once.</summary>
internal sealed class StartingModel
{
    private readonly string _path;
    private readonly byte[] _content;

    /// <exception cref="InputException">The file is not a usable model.</exception>
    public StartingModel(string path, DetectionOptions options)
    {
        if (!File.Exists(path))
            throw new InputException($"{path}: there is no such file; 'flowguard train' makes a model");
        (_path, _content) = (path, File.ReadAllBytes(path));
        Digest = XxHash3.HashToUInt64(_content);
        Open(options);
    }

    public ulong Digest { get; }

    public Engine Open(DetectionOptions options) => ModelFile.Load(new MemoryStream(_content), options, _path);
}

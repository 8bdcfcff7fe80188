namespace FlowGuard.Detection.State;

/// <summary>Reads saved content, and tells which version of its layout that is: the file's, or a section's own.</summary>
internal sealed class StateReader(Stream content, int version) : BinaryReader(content)
{
    public int Version => version;
}
